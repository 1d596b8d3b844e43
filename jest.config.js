const transform = {
  "\\.ts$": [
    "@swc/jest",
    { jsc: { target: "es2022", parser: { syntax: "typescript" } }, module: { type: "commonjs" } },
  ],
};
const shared = {
  transform,
  modulePathIgnorePatterns: ["<rootDir>/\\.turbo/"],
  setupFilesAfterEnv: ["<rootDir>/tests/support/clean-up.ts"],
};

module.exports = {
  // An upper bound for a test that hangs; no test depends on how long it takes.
  testTimeout: 120_000,
  projects: [
    {
      ...shared,
      displayName: "unit",
      testMatch: ["<rootDir>/{shared,services,examples,tests}/**/*.test.ts"],
      testPathIgnorePatterns: ["/node_modules/", "\\.kafka\\.test\\.ts$"],
    },
    {
      ...shared,
      displayName: "kafka",
      testMatch: ["<rootDir>/**/*.kafka.test.ts"],
      globalSetup: "<rootDir>/tests/support/start-kafka.ts",
      globalTeardown: "<rootDir>/tests/support/stop-kafka.ts",
    },
  ],
};
