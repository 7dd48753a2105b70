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
  file: {type: string, pattern: "^[^{}]+$"}  # Snakemake would read braces as wildcards
  path: {type: string, minLength: 1}  # may have the wildcard of a series, which the package checks
  # In a series, these may also be a mapping from the wildcard's values.
  diagonal:
    type: [number, array, object]
    minItems: 1
    items: {type: number}
    additionalProperties: {type: [number, array], minItems: 1, items: {type: number}}
  iteration:
    type: [integer, string, array, object]
    minItems: 2
    maxItems: 2
    items: {type: integer}
    additionalProperties: {type: [integer, string, array], minItems: 2, maxItems: 2, items: {type: integer}}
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
      atom: {$ref: "#/$defs/file"}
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
    required: [path]
    additionalProperties: false
    properties:
      path:
        description: An archive, or several as runs, in a list or with a *. With a {wildcard}, a series.
        type: [string, array]
        minLength: 1
        minItems: 1
        items: {$ref: "#/$defs/path"}
      against: {type: string, minLength: 1, description: The name of a series' parameter.}
      values:
        description: Those of a series' wildcard. By default, all for which there is a file.
        type: array
        minItems: 1
        uniqueItems: true
        items: {type: [string, number], minLength: 1}
      key: {type: string, minLength: 1}
      iteration: {$ref: "#/$defs/iteration"}
      n_iw: {type: [integer, object], additionalProperties: {type: integer}}
      equivalent: {type: [string, array]}
      symmetric: {type: boolean}
      name: {type: string, minLength: 1}
      output_key: {type: string, minLength: 1}
      window: {type: [string, array], minItems: 2, maxItems: 2, items: {type: number}}
      n_w: {$ref: "#/$defs/count"}
      eta: {type: number, minimum: 0}
      settings: {type: object, description: "Settings of continue_data, which the package checks."}
      unit: {type: string}
      blocks: {type: array, minItems: 1, items: {type: [string, integer]}}
      second_opinion: {type: boolean}
      title: {type: string}
      omega_range: {$ref: "#/$defs/window"}
      diagnostics: {type: boolean}
      self_energy: {type: boolean}
      dyson:
        type: object
        minProperties: 1
        additionalProperties: false
        properties:
          <<: &lattice
            lattice:
              description: An archive of DFTTools or solid_dmft, or true for the entry's own.
              type: [string, boolean]
              minLength: 1
            h_k: {type: [string, array], minLength: 1, minItems: 1, maxItems: 2, items: {$ref: "#/$defs/path"}}
            cell: {type: [string, array], minLength: 1, items: {type: [number, array], items: {type: number}}}
            k_mesh: {type: array, minItems: 3, maxItems: 3, items: {type: integer, minimum: 1}}
            archive_mesh: {type: boolean}
            orbitals: {type: array, minItems: 1, items: {type: [integer, array], items: {type: integer}}}
            mu: {type: [number, object], additionalProperties: {type: number}}
            h_loc: {$ref: "#/$defs/diagonal"}
            double_counting: {$ref: "#/$defs/diagonal"}
          dos: {$ref: "#/$defs/path"}
          k_path: {type: string, minLength: 1}
          fermi_surface: {type: [string, boolean]}
          orbital_character:
            type: [boolean, array, object]
            items: {type: string}
            additionalProperties: {type: array, items: {type: integer}}
          fermi_function: {type: [boolean, number]}
          resolution: {$ref: "#/$defs/positive"}
          edc: {type: array, minItems: 1, items: {type: string}}
          mdc: {$ref: "#/$defs/numbers"}
      transport:
        description: True for the lattice of dyson; or options, of which those of the lattice go before dyson's.
        type: [boolean, object]
        minProperties: 1
        additionalProperties: false
        properties:
          <<: *lattice
          optical: {$ref: "#/$defs/positive"}
          bethe: {$ref: "#/$defs/positive"}
          transport_function: {$ref: "#/$defs/path"}
          beta: {type: [number, object], exclusiveMinimum: 0, additionalProperties: {$ref: "#/$defs/positive"}}
          eta: {type: number, minimum: 0}
          window: {$ref: "#/$defs/window"}
