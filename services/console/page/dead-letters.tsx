import type { JSX } from "preact";
import type { DeadLettersView } from "../src/views";
import { Section, Value } from "./parts";
import { Text } from "./text";
import { ago, amount, moment } from "./words";

interface LettersProps {
  readonly letters: DeadLettersView;
  readonly now: number;
}

export function DeadLetters({ letters: { count, newest }, now }: LettersProps): JSX.Element {
  return (
    <Section id="dead-letters" title="Dead letters">
      <div class="card">
        {count === 0 && <p class="empty">None are waiting.</p>}
        {count > newest.length && (
          <p class="empty">
            The newest {newest.length} of {amount(count)}. <code>sidestream dead-letters list</code> prints them all.
          </p>
        )}
        {newest.map(({ id, failedAt, operator, step, error, details }) => (
          <details key={id}>
            <summary>
              <span class="quiet" title={moment(failedAt)}>
                {ago(failedAt, now)}
              </span>{" "}
              <strong>
                <Text>{step === operator ? operator : `${operator} › ${step}`}</Text>
              </strong>{" "}
              <Text>{error}</Text>
            </summary>
            <dl class="letter">
              {details.map((cell) => (
                <div key={cell.name}>
                  <dt>{cell.name}</dt>
                  <dd>
                    <Value cell={cell} />
                  </dd>
                </div>
              ))}
            </dl>
          </details>
        ))}
      </div>
    </Section>
  );
}
