import { randomUUID } from "node:crypto";
import { type Assignment, type Log, Outbox, type Transactions } from "@sidestream/log";

/** How an operator's results reach the log: through an outbox, and under exactly-once inside transactions. */
export class Delivery {
  readonly outbox: Outbox;
  readonly transactions: Transactions | undefined;
  /** Outside transactions, writes stop once this assignment may have lapsed. A custom source has no assignment. */
  assignment: Assignment | undefined;
  private readonly newTransactions: () => Transactions;
  private onlyForFencing: Transactions | undefined;

  constructor(log: Pick<Log, "append" | "transactions">, group: string, isTransactional: boolean) {
    this.newTransactions = () => log.transactions(`${group}.${randomUUID()}`);
    this.transactions = isTransactional ? this.newTransactions() : undefined;
    this.outbox = new Outbox(
      this.transactions ?? { append: (appends) => log.append(appends, this.assignment?.requireMembership) },
    );
  }

  /** The transactions for a write that Kafka must refuse once this member is evicted, under at-least-once too. */
  async fencing(): Promise<Transactions> {
    if (this.transactions) return this.transactions;
    // Such writes are rare, and Kafka forgets an idle transactional id. After an abort, the id is registered again.
    await this.onlyForFencing?.abort();
    this.onlyForFencing ??= this.newTransactions();
    return this.onlyForFencing;
  }

  /** Drops the results that have not been sent, and aborts the open transaction. */
  async abandon(): Promise<void> {
    await this.outbox.reset();
    await (this.transactions ?? this.onlyForFencing)?.abort();
  }

  async close(): Promise<void> {
    await (this.transactions ?? this.onlyForFencing)?.close();
  }
}
