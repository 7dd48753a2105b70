$schema: https://json-schema.org/draft/2020-12/schema
description: The config of the triqs_avgpade workflow.
type: object
additionalProperties: false
properties:
  title: {type: string, default: Analytic continuation by averaged Padé approximants}
  output:
    description: The folder for results and logs.
    type: string
    pattern: '^[\w./ -]*[\w-]$'
    default: results
  seeds: {type: integer, minimum: 1, maximum: 1000, default: 5}
  functions:
    type: object
    default: {}
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties: {$ref: "#/$defs/function"}
  methods:
    type: object
    default: {}
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties:
      description: Settings of continue_data, which the package checks, and these two.
      type: object
      properties:
        seeds: {type: integer, minimum: 1, description: "Use at most this many, for a slow method."}
        known_noise: {type: boolean, description: Hand the noise level to the method.}
  studies:
    type: object
    default: {}
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties: {$ref: "#/$defs/study"}
  archives:
    type: array
    default: []
    items: {$ref: "#/$defs/archive"}

$defs:
  name: {type: string, pattern: "^[A-Za-z0-9][A-Za-z0-9_-]*$", maxLength: 100}
  names: {type: array, minItems: 1, uniqueItems: true, items: {$ref: "#/$defs/name"}}
  numbers: {type: array, minItems: 1, uniqueItems: true, items: {type: number}}
  positive: {type: number, exclusiveMinimum: 0}
  window: {type: array, minItems: 2, maxItems: 2, items: {type: number}}
  count: {type: integer, minimum: 2, maximum: 1000000}

  function:
    type: object
    required: [model, window, n_w, eta, n_matsubara]
    additionalProperties: false
    properties:
      model: {enum: [atom, bethe, haldane, pole_pair]}
      window: {$ref: "#/$defs/window"}
      n_w: {$ref: "#/$defs/count"}
      eta: {$ref: "#/$defs/positive"}
      n_matsubara: {$ref: "#/$defs/count"}
      atom: {type: string, pattern: "^[^{}]+$"}
      static_left_over: {$ref: "#/$defs/numbers"}
      beta: {$ref: "#/$defs/positive"}
      coupling: {type: number}
      chains: {type: integer, minimum: 2, maximum: 100}
      centres: {$ref: "#/$defs/numbers"}
      separation: {$ref: "#/$defs/positive"}
      weight_at_zero: {type: number, minimum: 0, exclusiveMaximum: 1}

  study:
    type: object
    required: [functions, methods, noise, figures]
    additionalProperties: false
    properties:
      title: {type: string}
      functions: {$ref: "#/$defs/names"}
      methods: {$ref: "#/$defs/names"}
      noise: {type: array, minItems: 1, uniqueItems: true, items: {type: number, minimum: 0, maximum: 1}}
      figures:
        type: array
        uniqueItems: true
        items: {enum: [spectra, error, members, resolution, static]}

  archive:
    type: object
    required: [path, key]
    additionalProperties: false
    properties:
      path: {type: string, pattern: "^[^{}]+$"}  # Snakemake would read braces as wildcards
      key: {type: string, minLength: 1}
      name: {$ref: "#/$defs/name"}
      output_key: {type: string, minLength: 1}
      window: {$ref: "#/$defs/window"}
      n_w: {$ref: "#/$defs/count"}
      eta: {type: number, minimum: 0}
      settings: {type: object, description: "Settings of continue_data, which the package checks."}
