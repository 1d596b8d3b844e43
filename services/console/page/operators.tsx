import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { OperatorView, Reading } from "../src/views";
import { JobGraph } from "./graph";
import { Section, Table } from "./parts";
import { Text } from "./text";
import { amount, counted, UNKNOWN } from "./words";

export function Operators({ reading: { graph, operators } }: { readonly reading: Reading }): JSX.Element {
  return (
    <Section id="operators" title="Operators">
      <div class="card">
        <JobGraph graph={graph} operators={operators} />
        {graph.note !== null && (
          <p class="note">
            <Text>{graph.note}</Text>
          </p>
        )}
        {operators.map((operator) => (
          <Subtasks key={operator.name} operator={operator} />
        ))}
      </div>
    </Section>
  );
}

function Subtasks({ operator: { name, topic, steps, partitions } }: { readonly operator: OperatorView }): JSX.Element {
  // An operator can have thousands of partitions, so they are drawn only on demand.
  const [isOpen, setOpen] = useState(false);
  return (
    <details onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        <strong>
          <Text>{name}</Text>
        </strong>{" "}
        <span class="quiet">
          {topic === null ? "a custom source" : <Text>{`${counted(partitions.length, "partition")} of ${topic}`}</Text>}
        </span>
      </summary>
      {steps.length > 0 && (
        <ul class="steps">
          {steps.map((step, index) => (
            <li key={index}>
              <Text>{step}</Text>
            </li>
          ))}
        </ul>
      )}
      {isOpen && partitions.length > 0 && (
        <Table label="Subtasks" headings={["Partition", "Member", "Versions in service", "#Offset", "#Lag"]}>
          {partitions.map(({ partition, host, versions, offset, lag }) => (
            <tr key={partition}>
              <th scope="row" data-label="partition">
                {partition}
              </th>
              <td>
                <Text>{host ?? UNKNOWN}</Text>
              </td>
              <td>
                <Text>{versions?.map(([artifact, version]) => `${artifact} v${version}`).join(", ") || UNKNOWN}</Text>
              </td>
              <td class="number" data-label="offset">
                {amount(offset)}
              </td>
              <td class="number" data-label="lag">
                {amount(lag)}
              </td>
            </tr>
          ))}
        </Table>
      )}
    </details>
  );
}
