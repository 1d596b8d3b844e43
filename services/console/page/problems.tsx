import type { JSX } from "preact";
import type { Problem, Reading } from "../src/views";
import { Badge, Section } from "./parts";
import { Link } from "./place";
import { Text } from "./text";

export function Problems({ reading, isLive }: { readonly reading: Reading; readonly isLive: boolean }): JSX.Element {
  const none = isLive
    ? "None found in the versions, lookups, operators or dead letters."
    : "Unknown. There were none at the last reading.";
  return (
    <Section id="problems" title="Problems">
      {reading.problems.length === 0 ? (
        <p class="card empty">{none}</p>
      ) : (
        <ul class="card problems">
          {reading.problems.map((problem, index) => (
            <li key={`${problem.kind} ${problem.subject} ${index}`}>
              <Badge tone={problem.level}>{problem.kind}</Badge>
              <p>
                <strong>
                  <Text>{problem.subject}</Text>
                </strong>{" "}
                <Text>{problem.detail}</Text>
              </p>
              <Lead problem={problem} reading={reading} />
            </li>
          ))}
        </ul>
      )}
    </Section>
  );
}

function Lead({ problem, reading }: { readonly problem: Problem; readonly reading: Reading }): JSX.Element {
  const { section, subject: artifact, version: to } = problem;
  if (section !== "data") return <a href={`#${section}`}>Details</a>;
  const from = reading.artifacts.find(({ name }) => name === artifact)?.current ?? undefined;
  return from === undefined || to === undefined ? (
    <Link to={{ artifact }} section="data">
      Details
    </Link>
  ) : (
    <Link to={{ artifact, from, to }} section="diff">
      See what changed
    </Link>
  );
}
