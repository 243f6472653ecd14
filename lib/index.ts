export * from './steps/api.ts';
