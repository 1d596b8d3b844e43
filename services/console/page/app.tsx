import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Overview } from "../src/views";
import { TokenNeeded } from "./api";
import { DeadLetters } from "./dead-letters";
import { Operators } from "./operators";
import { Badge } from "./parts";
import { showSection, usePlace } from "./place";
import { Problems } from "./problems";
import { ReferenceData } from "./reference-data";
import { SignIn } from "./sign-in";
import { plainText, Text } from "./text";
import { useOverview } from "./use-overview";
import { ago, moment } from "./words";

export function App(): JSX.Element {
  const [attempt, setAttempt] = useState(0);
  const { overview, failure } = useOverview(attempt);
  if (failure instanceof TokenNeeded)
    return <SignIn refusal={failure.message} onToken={() => setAttempt(attempt + 1)} />;
  if (overview) return <JobPage overview={overview} />;
  return (
    <main>
      <p role="status">{failure?.message ?? "Loading…"}</p>
    </main>
  );
}

function JobPage({ overview }: { readonly overview: Overview }): JSX.Element {
  const { job, reading, trouble, now } = overview;
  const place = usePlace();
  const problems = reading?.problems.length ?? 0;
  const mark = trouble !== null ? "(?) " : problems > 0 ? `(${problems}) ` : "";
  useEffect(() => {
    document.title = `${mark}${plainText(job)} · Sidestream`;
  }, [mark, job]);
  // The browser looked for the link's anchor before there was one.
  useEffect(() => {
    if (reading && location.hash) showSection(location.hash.slice(1));
  }, [reading === null]);
  return (
    <>
      <header>
        <div class="bar">
          <img src="icon.svg" alt="Sidestream" width="24" height="24" />
          <h1>
            <Text>{job}</Text>
          </h1>
          <span class="quiet">{overview.isEmbedded ? "on the embedded log" : "on Kafka"}</span>
          <nav aria-label="Sections">
            <a href="#problems">Problems</a>
            <a href="#operators">Operators</a>
            <a href="#data">Reference data</a>
            <a href="#dead-letters">Dead letters</a>
          </nav>
          {trouble === null ? <Badge tone="good">Live</Badge> : <Badge tone="error">Not live</Badge>}
        </div>
        {trouble !== null && (
          <p class="trouble">
            <span role="alert">
              <Text>{trouble}</Text>
            </span>{" "}
            {reading && (
              <strong>
                The figures below are from {moment(reading.at)}, {ago(reading.at, now)}.
              </strong>
            )}
          </p>
        )}
      </header>
      {reading && (
        <main class={trouble === null ? undefined : "stale"}>
          <Problems reading={reading} isLive={trouble === null} />
          <Operators reading={reading} />
          <ReferenceData reading={reading} place={place} now={now} />
          <DeadLetters letters={reading.deadLetters} now={now} />
        </main>
      )}
      <footer>
        This page changes nothing in the job. <a href="licenses.txt">Licences</a>
      </footer>
    </>
  );
}
