import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { ArtifactView, Found, VersionView } from "../src/views";
import { type Answer, useAnswers } from "./api";
import { Failure, State, Table, Value } from "./parts";
import { goTo, type Place, queryOf } from "./place";
import { cellIn, columnsOf, differsIn } from "./rows";
import { plainText, Text } from "./text";
import { predecessorOf } from "./versions";
import { amount, moment } from "./words";

/** The server may have to fetch each version, and a replayable job keeps many. */
const VERSIONS_AT_ONCE = 8;

interface LookupProps {
  readonly artifact: ArtifactView;
  readonly place: Place;
}

export function Lookup({ artifact, place }: LookupProps): JSX.Element {
  const { keyColumns, hasRanges } = artifact;
  const [attempt, setAttempt] = useState(0);
  const [typed, setTyped] = useState(place);
  useEffect(() => setTyped(place), [queryOf({ key: place.key, point: place.point })]);
  const key = keyColumns.map((_, index) => typed.key?.[index] ?? "");
  const submit = (event: SubmitEvent): void => {
    event.preventDefault();
    setAttempt(attempt + 1);
    goTo({ ...place, key, point: (hasRanges && typed.point) || undefined }, "lookup");
  };
  const field = (label: string, value: string, change: (value: string) => Place): JSX.Element => (
    <label>
      <Text>{label}</Text>
      <input
        value={value}
        onInput={(event) => setTyped({ ...typed, ...change(event.currentTarget.value) })}
        autocomplete="off"
        autocapitalize="off"
        spellcheck={false}
      />
    </label>
  );
  return (
    <div class="part" id="lookup" tabIndex={-1}>
      <form onSubmit={submit}>
        <h3>Find a key in every version</h3>
        {keyColumns.map((column, at) => field(column, key[at] ?? "", (value) => ({ key: key.with(at, value) })))}
        {hasRanges && field("at the point", typed.point ?? "", (point) => ({ point }))}
        <button type="submit">Look up</button>
      </form>
      {(place.key ?? place.point) !== undefined && <History artifact={artifact} place={place} attempt={attempt} />}
    </div>
  );
}

function History({ artifact, place, attempt }: LookupProps & { readonly attempt: number }): JSX.Element {
  const [count, setCount] = useState(VERSIONS_AT_ONCE);
  const versions = artifact.versions.slice(0, count);
  const { key, point } = place;
  const answers = useAnswers<Found>(
    versions.map(({ version, sha256 }) => `rows?${queryOf({ artifact: artifact.name, version, sha256, key, point })}`),
    attempt,
  );
  const foundIn = (version: VersionView | undefined): Found | undefined => {
    const answer = version && answers[versions.indexOf(version)];
    return answer && "value" in answer ? answer.value : undefined;
  };
  const columns = columnsOf(versions.flatMap((version) => foundIn(version)?.rows ?? []));
  return (
    <div aria-busy={answers.includes(undefined)}>
      <Table
        label="The key in each version"
        headings={["Version", "Published"]}
        columns={columns.length > 0 ? columns : ["row"]}
      >
        {versions.map((version, index) => (
          <VersionRows
            key={version.version}
            version={version}
            answer={answers[index]}
            before={foundIn(predecessorOf(version, artifact))}
            columns={columns}
          />
        ))}
      </Table>
      {count < artifact.versions.length && (
        <p class="note">
          <button type="button" onClick={() => setCount(count + VERSIONS_AT_ONCE)}>
            Look in older versions
          </button>
        </p>
      )}
    </div>
  );
}

interface VersionRowsProps {
  readonly version: VersionView;
  readonly answer: Answer<Found> | undefined;
  /** What the version before has. Cells that differ from it are marked. */
  readonly before: Found | undefined;
  readonly columns: readonly string[];
}

function VersionRows({ version, answer, before, columns }: VersionRowsProps): JSX.Element {
  const across = (content: JSX.Element): JSX.Element => <td colSpan={Math.max(columns.length, 1)}>{content}</td>;
  const linesOf = ({ rows, count, miss }: Found): JSX.Element[] => [
    ...rows.map((row, index) => (
      <>
        {columns.map((column) => {
          const value = <Value cell={cellIn(row, column)} />;
          return (
            <td key={column} data-label={plainText(column)}>
              {before && differsIn(column, row, before.rows[index]) ? <mark>{value}</mark> : value}
            </td>
          );
        })}
      </>
    )),
    ...(count === 0 ? [across(<Miss words={miss} isNew={Boolean(before?.count)} />)] : []),
    ...(count > rows.length ? [across(<i class="quiet">and {amount(count - rows.length)} more</i>)] : []),
  ];
  const lines = !answer
    ? [across(<i class="quiet">Looking…</i>)]
    : "error" in answer
      ? [across(<Failure>{answer.error}</Failure>)]
      : linesOf(answer.value);
  return (
    <>
      {lines.map((line, index) => (
        <tr key={index}>
          {index === 0 && (
            <>
              <th scope="row" class="tight" rowSpan={lines.length}>
                v{version.version} <State of={version.state} />
              </th>
              <td class="tight quiet" rowSpan={lines.length}>
                {moment(version.publishedAt)}
              </td>
            </>
          )}
          {line}
        </tr>
      ))}
    </>
  );
}

function Miss({ words, isNew }: { readonly words: string | null; readonly isNew: boolean }): JSX.Element {
  const text = <Text>{words ?? "No row"}</Text>;
  return isNew ? <mark class="sentence">{text}</mark> : <span class="quiet">{text}</span>;
}
