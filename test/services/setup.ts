export { ensurePython as setup } from './python.mjs';
