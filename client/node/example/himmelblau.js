// Finds the four minima of Himmelblau's function.
import { connect } from "manypeaks";

const client = await connect(process.argv[2]);
const session = await client.createSession("himmelblau", {
  variables: { x: [-5, 5], y: [-5, 5] },
  budget: 400,
});
await session.run(({ x, y }) => (x * x + y - 11) ** 2 + (x + y * y - 7) ** 2);
for (const { value, params } of await session.optima()) {
  console.log(value, "at", params.x, params.y);
}
