import { stopOrigins } from "./origin";
import { killLeftovers } from "./processes";
import { removeScratch } from "./scratch";

afterEach(async () => {
  await killLeftovers();
  stopOrigins();
});
afterAll(removeScratch);
