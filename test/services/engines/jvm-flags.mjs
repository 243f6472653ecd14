/** For small data on few cores, where the optimising compiler and parallel collection cost more than they save. */
export const THRIFTY_JVM = [
  '-XX:TieredStopAtLevel=1',
  '-XX:+UseSerialGC',
  '-XX:-UsePerfData',
  '-XX:+UnlockDiagnosticVMOptions',
  '-XX:-BytecodeVerificationRemote',
];

/** Planning a query makes much garbage, which a large young generation lets die before it is copied. */
export const ENGINE_JVM = [
  ...THRIFTY_JVM,
  '-XX:ReservedCodeCacheSize=256m',
  '-XX:MetaspaceSize=512m',
  '-Xms2g',
  '-Xmn768m',
  ...(process.platform === 'linux' ? ['-XX:+UseTransparentHugePages'] : []),
];
