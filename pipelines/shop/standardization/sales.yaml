# "band" is this application's own step. `headrace schema` prints an editor schema that knows it.
kind: pipeline
name: sales
layer: standardization
inputs:
  orders: { table: staging.orders }
  customers: { table: staging.customers }
  countries: { file: common/lookups/countries.csv }
steps:
  - filter: status = 'paid'
  - lookup: { reference: customers, on: [customer_id], fields: [name, email, phone, country], type: inner }
  - lookup: { reference: countries, on: [country], fields: [country_name] }
  - derive: { email: lower(email) }
  - band: { column: amount, as: size, limits: { small: 50, medium: 250 }, above: large }
targets:
  - table: { name: standardization.sales, mode: merge, keys: [order_id] }
