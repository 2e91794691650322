import { prepared } from "./loading.js";

/** The options that lay some variables with the prefix `S` over a table. */
export const given = (data, environment, more) => ({
  acquirer: () => data,
  envPrefix: "S",
  environment,
  ...more,
});

/** The config that those options load. */
export const optionsOf = async (...args) => (await prepared(given(...args))).options;
