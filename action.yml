name: cargo pathcov
description: Install cargo-pathcov from a cache, run its gate, and write the job summary
inputs:
  args:
    description: What follows `cargo pathcov`, as a shell reads it
    default: --workspace
  diff-base:
    description: >-
      A commit, such as the pull request's base. If given, tests must take every branch that was added or changed since.
      This is the recommended gate, and needs a checkout with `fetch-depth: 0`.
    default: ""
  fail-under-mutants:
    description: If given, the percentage of the mutants that tests must catch; with `diff-base`, of those on changed lines
    default: ""
  working-directory:
    description: Where to run it
    default: .
  output-dir:
    description: The folder for the reports, from the working directory
    default: coverage
  install-only:
    description: If `true`, only put the tool on the PATH
    default: "false"
outputs:
  exit-code:
    description: The tool's exit code
    value: ${{ steps.gate.outputs.exit-code }}
  sarif-file:
    description: The SARIF report's path, if `args` holds `--sarif` and one was written
    value: ${{ steps.gate.outputs.sarif-file }}
runs:
  using: composite
  steps:
    - id: key
      shell: bash
      run: '"$GITHUB_ACTION_PATH/ci/cache-key" >>"$GITHUB_OUTPUT"'
    - id: restore
      uses: actions/cache/restore@v5
      with:
        path: ${{ runner.temp }}/cargo-pathcov
        key: ${{ steps.key.outputs.key }}
    - shell: bash
      env:
        KEY: ${{ steps.key.outputs.key }}
      run: '"$GITHUB_ACTION_PATH/ci/install" "$RUNNER_TEMP/cargo-pathcov" "$KEY" >>"$GITHUB_PATH"'
    # At once: a cache that waits for the end of the job is not saved when a gate is missed.
    - if: steps.restore.outputs.cache-hit != 'true'
      uses: actions/cache/save@v5
      with:
        path: ${{ runner.temp }}/cargo-pathcov
        key: ${{ steps.key.outputs.key }}
    - id: gate
      if: inputs.install-only != 'true'
      shell: bash
      working-directory: ${{ inputs.working-directory }}
      env:
        ARGUMENTS: ${{ inputs.args }}
        PATHCOV_DIFF_BASE: ${{ inputs.diff-base }}
        PATHCOV_FAIL_UNDER_MUTANTS: ${{ inputs.fail-under-mutants }}
        OUTPUT_DIR: ${{ inputs.output-dir }}
      run: '"$GITHUB_ACTION_PATH/ci/gate" "$OUTPUT_DIR" "$ARGUMENTS"'
