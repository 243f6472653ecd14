# yaml-language-server: $schema=../../../schema/headrace.schema.json
kind: pipeline
name: reports
layer: service
inputs:
  sales: { table: standardization.sales }
steps:
  - aggregate:
      groupBy: [country_name]
      metrics: { customers: count(distinct email), orders: count(*), revenue: sum(amount) }
    as: by_country
  - sort: { by: [revenue desc] }
    from: by_country
  - select: { columns: [order_id, name, email, phone, country_name, amount, size] }
  - mask: { columns: [name], strategy: redact }
  - mask: { columns: [email], strategy: hash }
  - mask: { columns: [phone], strategy: tokenize }
targets:
  - table: { name: service.sales, mode: overwrite }
  - table: { name: service.revenue_by_country, mode: overwrite }
    from: by_country
  - file: { path: by_country/%Y/%m/%d, format: csv, compression: gzip }
    from: by_country
