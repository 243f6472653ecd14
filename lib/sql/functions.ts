const names = (text: string): ReadonlySet<string> => new Set(text.trim().split(/\s+/));

/** Aggregates that tell how many rows or values there are, and nothing of the values. */
export const COUNTS = names('count count_star count_if countif approx_count_distinct');

/** Aggregates whose result depends on the order in which they meet rows. */
export const ORDER_SENSITIVE = names(`
  any_value arbitrary first last list array_agg string_agg listagg group_concat mode
  arg_max argmax arg_max_null arg_max_nulls_last max_by arg_min argmin arg_min_null arg_min_nulls_last min_by`);

/** Aggregates whose last digits depend on that order when they add floating-point numbers. */
export const ROUNDING_SENSITIVE = names('sum avg mean product stddev stddev_samp stddev_pop variance var_samp var_pop');

export const AGGREGATES: ReadonlySet<string> = new Set([
  ...COUNTS,
  ...ORDER_SENSITIVE,
  ...ROUNDING_SENSITIVE,
  ...names(`
    approx_quantile approx_top_k bit_and bit_or bit_xor bitstring_agg bool_and bool_or corr covar_pop covar_samp
    entropy favg fsum geomean geometric_mean histogram histogram_exact json_group_array json_group_object
    json_group_structure kahan_sum kurtosis kurtosis_pop mad max median min quantile quantile_cont quantile_disc
    regr_avgx regr_avgy regr_count regr_intercept regr_r2 regr_slope regr_sxx regr_sxy regr_syy reservoir_quantile
    sem skewness sum_no_overflow sumkahan wavg weighted_avg`),
]);

/** Window functions that tell tied rows apart. */
export const POSITIONAL = names('row_number ntile lag lead first_value last_value nth_value');

export const WINDOW_ONLY: ReadonlySet<string> = new Set([
  ...POSITIONAL,
  ...names('rank rank_dense dense_rank percent_rank cume_dist fill'),
]);

export const TAKES_LAMBDA = names(`
  list_transform array_transform list_apply array_apply apply list_filter array_filter filter
  list_reduce array_reduce reduce`);

/** Scalar in form, but one row in gives any number out. */
export const MULTIPLIES_ROWS = names('unnest unlist regexp_split_to_table generate_subscripts');

/** The table functions that touch nothing outside the query. */
export const GENERATORS = names('unnest range generate_series');

export const CLOCKS = names(`
  now today ago current_date current_time current_timestamp localtime localtimestamp current_localtime
  current_localtimestamp get_current_time get_current_timestamp transaction_timestamp`);

const RANDOM = names('random setseed uuid uuidv4 uuidv7 gen_random_uuid reservoir_quantile');

const ENVIRONMENT =
  /^(current_.*|pg_.*|headrace_.*|getvariable|getenv|json_serialize_.*|json_execute_.*|nextval|currval|txid_current|in_search_path|write_log|sleep_ms|stats|user|session_user|version|get_block_size)$/;

/** Why a pipeline may not call this function, if it may not. */
export function refusalOf(name: string, argumentCount: number): string | undefined {
  if (CLOCKS.has(name) || (name === 'age' && argumentCount === 1)) {
    return `${name} reads the clock, so a retry would give other results. Use :runDate or :runTime.`;
  }
  if (RANDOM.has(name))
    return `${name} gives other results on every run. Derive the value from the row, with md5 for instance.`;
  if (ENVIRONMENT.test(name)) return `${name} reaches outside the datasets, which a pipeline may not do.`;
  return undefined;
}
