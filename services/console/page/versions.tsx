import type { JSX } from "preact";
import type { ArtifactView, CheckView, VersionView } from "../src/views";
import { Badge, State, Table, type Tone } from "./parts";
import { Link, type Place } from "./place";
import { plainText, Text } from "./text";
import { ago, amount, counted, moment, size, UNKNOWN } from "./words";

const OUTCOMES: Record<CheckView["outcome"], Tone> = { passed: "good", warned: "warning", failed: "error" };

/** The version that this one replaced or would have replaced, as far as the kept versions show. */
export function predecessorOf({ version }: VersionView, { versions }: ArtifactView): VersionView | undefined {
  return versions.find((other) => other.version < version && (other.state === "current" || other.state === "kept"));
}

interface VersionsProps {
  readonly artifact: ArtifactView;
  readonly place: Place;
  readonly now: number;
}

export function Versions({ artifact, place, now }: VersionsProps): JSX.Element {
  if (artifact.versions.length === 0) return <p class="empty">No version has been published yet.</p>;
  return (
    <Table label="Versions" headings={["Version", "State", "Published", "#Rows", "#Size", "Checks", "Diff"]}>
      {artifact.versions.map((one) => {
        const before = predecessorOf(one, artifact)?.version;
        return (
          <tr key={one.version}>
            <th scope="row" title={plainText(`${one.source}, SHA-256 ${one.sha256}`)}>
              v{one.version}
            </th>
            <td class="tight">
              <State of={one.state} /> {one.subtasks > 0 && <small>in {counted(one.subtasks, "subtask")}</small>}
            </td>
            <td class="tight" title={moment(one.publishedAt)}>
              {ago(one.publishedAt, now)}{" "}
              <small>
                by <Text>{one.publishedBy}</Text>
                {one.restores !== null && `, as v${one.restores}`}
              </small>
            </td>
            <td class="number" data-label="rows">
              {amount(one.rows)}
            </td>
            <td class="number">{size(one.size)}</td>
            <td class="wide">
              <Checks version={one} />
            </td>
            <td class="tight">
              {before !== undefined && (
                <Link to={{ ...place, from: before, to: one.version }} section="diff">
                  v{before} → v{one.version}
                </Link>
              )}
            </td>
          </tr>
        );
      })}
    </Table>
  );
}

function Checks({ version: { checks, forced, state, problem } }: { readonly version: VersionView }): JSX.Element {
  const passed = checks.filter(({ outcome }) => outcome === "passed");
  const remark = (tone: Tone, label: string, message: string): JSX.Element => (
    <div>
      <Badge tone={tone}>{label}</Badge> <Text>{message}</Text>
    </div>
  );
  return (
    <div class="checks">
      {state === "rejected" && remark("error", "rejected", problem ?? "")}
      {forced && remark("warning", "forced", "Published although a check failed")}
      {checks
        .filter(({ outcome }) => outcome !== "passed")
        .map(({ check, outcome, message }) => remark(OUTCOMES[outcome], `${plainText(check)} ${outcome}`, message))}
      {passed.length > 0 && (
        <span class="quiet" title={passed.map(({ check, message }) => plainText(`${check}: ${message}`)).join("\n")}>
          <Text>{`Passed ${passed.map(({ check }) => check).join(", ")}`}</Text>
        </span>
      )}
      {checks.length === 0 && state !== "rejected" && <span class="quiet">{UNKNOWN}</span>}
    </div>
  );
}
