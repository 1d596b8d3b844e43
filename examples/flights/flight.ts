import { avro, type Format } from "sidestream";

export interface Flight {
  date: string;
  delay: number;
  distance: number;
  origin: string;
  destination: string;
}

export const flightFormat: Format<Flight> = avro("flight.avsc");
/** US Department of Transportation data, as published in the vega-datasets package. */
export const DATA = "../../node_modules/vega-datasets/data";
export const JOB_NAME: string = process.env.JOB_NAME ?? "flights";
