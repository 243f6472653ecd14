import { OnnxModel } from '../features/onnx.ts';
import { type ModelFile, readModelFile } from '../features/registry.ts';
import type { ObjectStore } from '../lake/adapters.ts';
import { HeadraceError } from '../support/errors.ts';
import { type ScoringEvent, type ScoringReply, scoringReplySchema } from './scoring-protocol.ts';

/** Predicts batches for workers. It keeps the last model open, since a run sends it many. */
export class Scorer {
  private last?: { sha256: string; model: OnnxModel };

  constructor(private readonly objects: ObjectStore) {}

  async answer({ model, usage, batch }: ScoringEvent): Promise<ScoringReply> {
    try {
      return scoringReplySchema.encode(await (await this.open(model)).predict(batch, usage));
    } catch (error) {
      if (error instanceof HeadraceError) return { error: error.message };
      throw error;
    }
  }

  private async open(file: ModelFile): Promise<OnnxModel> {
    if (this.last?.sha256 === file.sha256) return this.last.model;
    await this.last?.model.close();
    this.last = undefined;
    const model = await OnnxModel.open(await readModelFile(this.objects, file), `The model ${file.name}`);
    this.last = { sha256: file.sha256, model };
    return model;
  }
}
