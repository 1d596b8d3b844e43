import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { ArtifactView, Change, DiffView } from "../src/views";
import { useAnswers } from "./api";
import { Badge, Failure, Table, type Tone, Value } from "./parts";
import { goTo, Link, type Place, queryOf } from "./place";
import { cellIn, columnsOf, differsIn } from "./rows";
import { plainText, Text } from "./text";
import { predecessorOf } from "./versions";
import { amount } from "./words";

const TONES: Record<Change["kind"], Tone> = { changed: "warning", removed: "error", added: "good" };
const UNITS: Record<DiffView["unit"], { readonly counted: string; readonly key: string }> = {
  row: { counted: "Rows", key: "Key" },
  file: { counted: "Files", key: "File" },
  line: { counted: "Lines", key: "Line" },
  element: { counted: "Elements", key: "Element" },
  content: { counted: "The content", key: "" },
};
const KINDS = ["changed", "removed", "added"] as const;

interface DiffProps {
  readonly artifact: ArtifactView;
  readonly place: Place;
}

export function Diff({ artifact, place }: DiffProps): JSX.Element | null {
  const { versions } = artifact;
  const [attempt, setAttempt] = useState(0);
  const [picked, setPicked] = useState(place);
  useEffect(() => setPicked(place), [place.from, place.to]);
  const isAsked = place.from !== undefined && place.to !== undefined;
  const [newest, second] = versions;
  if (!isAsked && !second) return null;
  const ends = {
    from: picked.from ?? ((newest && predecessorOf(newest, artifact)) ?? second)?.version,
    to: picked.to ?? newest?.version,
  };
  const submit = (event: SubmitEvent): void => {
    event.preventDefault();
    setAttempt(attempt + 1);
    goTo({ ...place, ...ends }, "diff");
  };
  return (
    <div class="part" id="diff" tabIndex={-1}>
      <form onSubmit={submit}>
        <h3>Compare two versions</h3>
        {(["from", "to"] as const).map((end) => (
          <label key={end}>
            {end}
            <select
              name={end}
              value={ends[end]}
              onChange={(event) => setPicked({ ...ends, [end]: Number(event.currentTarget.value) })}
            >
              {versions.map(({ version }) => (
                <option key={version} value={version}>
                  v{version}
                </option>
              ))}
            </select>
          </label>
        ))}
        <button type="submit">Compare</button>
      </form>
      {isAsked && <Result artifact={artifact} place={place} attempt={attempt} />}
    </div>
  );
}

function Result({ artifact, place, attempt }: DiffProps & { readonly attempt: number }): JSX.Element {
  const { from, to } = place;
  const [answer] = useAnswers<DiffView>([`diff?${queryOf({ artifact: artifact.name, from, to })}`], attempt);
  if (!answer || "error" in answer)
    return (
      <p class="note" role="status">
        {answer ? <Failure>{answer.error}</Failure> : `Comparing v${from} with v${to}…`}
      </p>
    );
  const diff = answer.value;
  const samples = KINDS.flatMap((kind) => diff.samples.filter((sample) => sample.kind === kind));
  const columns = columnsOf(samples.flatMap(({ before, after }) => [after ?? [], before ?? []]));
  const total = diff.added + diff.removed + diff.changed;
  return (
    <>
      <p class="note counts" role="status">
        <span>
          {UNITS[diff.unit].counted} from v{from} to v{to}:
        </span>
        {KINDS.map((kind) => (
          <Badge key={kind} tone={diff[kind] === 0 ? "plain" : TONES[kind]}>
            {amount(diff[kind])} {kind}
          </Badge>
        ))}
        {samples.length > 0 && samples.length < total && <span>A sample follows.</span>}
      </p>
      {diff.notes.map((note) => (
        <p key={note} class="note">
          <Text>{note}</Text>
        </p>
      ))}
      {samples.length > 0 && (
        <Table label="Changes" headings={["Change", UNITS[diff.unit].key]} columns={columns}>
          {samples.map((change, index) => (
            <ChangeRow key={index} change={change} columns={columns} artifact={artifact} place={place} />
          ))}
        </Table>
      )}
    </>
  );
}

interface ChangeProps extends DiffProps {
  readonly change: Change;
  readonly columns: readonly string[];
}

function ChangeRow({ change, columns, artifact, place }: ChangeProps): JSX.Element {
  const { kind, key, point } = change;
  const shownKey = <Text>{[...key, ...(point === null ? [] : [`from ${point}`])].join(", ")}</Text>;
  const isLinked = artifact.kind === "table" && key.length === artifact.keyColumns.length && (key.length > 0 || point);
  return (
    <tr>
      <td class="tight">
        <Badge tone={TONES[kind]}>{kind}</Badge>
      </td>
      <th scope="row" class="value">
        {isLinked ? (
          <Link to={{ ...place, key, point: point ?? undefined }} section="lookup">
            {shownKey}
          </Link>
        ) : (
          shownKey
        )}
      </th>
      {columns.map((column) => (
        <td key={column} data-label={plainText(column)}>
          {cellOf(column, change)}
        </td>
      ))}
    </tr>
  );
}

function cellOf(column: string, { kind, before, after }: Change): JSX.Element {
  if (kind !== "changed" || !differsIn(column, before, after)) return <Value cell={cellIn(after ?? before, column)} />;
  return (
    <>
      <del>
        <Value cell={cellIn(before, column)} />
      </del>{" "}
      <ins>
        <Value cell={cellIn(after, column)} />
      </ins>
    </>
  );
}
