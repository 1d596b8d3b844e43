// Adds its place of origin to each flight from a cached file of airports, then regroups by state and marks late ones.
import { readFile } from "node:fs/promises";
import { parse } from "csv-parse/sync";
import { RichMapFunction, StreamEnvironment } from "sidestream";
import { DATA, type Flight, flightFormat, JOB_NAME } from "./flight";

interface Airport {
  iata: string;
  city: string;
  state: string;
}

interface LocatedFlight extends Flight {
  originCity: string | null;
  originState: string | null;
}

class Locate extends RichMapFunction<Flight, LocatedFlight> {
  private airports = new Map<string, Airport>();

  override async open(): Promise<void> {
    const csv = await readFile(this.getRuntimeContext().getDistributedCache().getFile("airports"));
    this.airports = new Map(parse<Airport>(csv, { columns: true }).map((airport) => [airport.iata, airport]));
  }

  map(flight: Flight): LocatedFlight {
    const airport = this.airports.get(flight.origin);
    return { ...flight, originCity: airport?.city ?? null, originState: airport?.state ?? null };
  }
}

const env = new StreamEnvironment({ name: JOB_NAME });
env.setParallelism(4);
env.registerCachedFile(process.env.AIRPORTS ?? `${DATA}/airports.csv`, "airports");
env
  .fromTopic(JOB_NAME, { format: flightFormat })
  .map(Locate)
  .name("locate")
  .keyBy((flight) => flight.originState)
  .map((flight) => ({ ...flight, late: flight.delay >= 15 }))
  .name("rate")
  .toTopic(`${JOB_NAME}-enriched`, { key: (flight) => flight.originState });

export default env;
