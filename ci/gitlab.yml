# Job templates for GitLab. Set PATHCOV_URL to this repository's address, and PATHCOV_REV to a tag or commit of it.

# The tool on the PATH. Cargo builds it only if the cache does not hold that revision.
.pathcov-tool:
  image: rust:1.95
  cache:
    key: cargo-pathcov-$PATHCOV_REV
    paths: [.cargo-pathcov]
    # Also when a gate is missed.
    when: always
  before_script:
    - export PATH="$CI_PROJECT_DIR/.cargo-pathcov/bin:$PATH"
    # A binary from a newer image or another processor may not start in this one.
    - cargo-pathcov --version || rm -rf "$CI_PROJECT_DIR/.cargo-pathcov"
    # Away from the project, whose toolchain and flags are not meant for the tool.
    - >-
      (cd / && unset RUSTFLAGS CARGO_BUILD_TARGET &&
      cargo install --locked --root "$CI_PROJECT_DIR/.cargo-pathcov"
      --git "${PATHCOV_URL:?}" --rev "${PATHCOV_REV:?}" cargo-pathcov)

# The gate, with the reports that a merge request shows. PATHCOV_ARGS is what follows `cargo pathcov`.
.pathcov:
  extends: .pathcov-tool
  script:
    - eval "cargo pathcov ${PATHCOV_ARGS:---workspace} --cobertura --markdown --output-dir coverage"
  after_script:
    - head -n 1 coverage/pathcov.md
  coverage: '/^## Base paths: .*\((\d+\.\d+)%\)/'
  artifacts:
    when: always
    paths: [coverage]
    reports:
      coverage_report:
        coverage_format: cobertura
        path: coverage/cobertura.xml

# The recommended gate for a merge request: tests must take every branch that it adds or changes. With
# PATHCOV_FAIL_UNDER_MUTANTS, they must also catch that percentage of the mutants on its lines.
.pathcov-diff:
  extends: .pathcov
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
  variables:
    # A shallow clone may lack the base of the diff.
    GIT_DEPTH: "0"
  script:
    # The first variable is set only if the pipeline runs on the result of the merge.
    - base=${CI_MERGE_REQUEST_TARGET_BRANCH_SHA:-$CI_MERGE_REQUEST_DIFF_BASE_SHA}
    - diff_file=$(mktemp)
    - git diff --no-color --no-ext-diff "$base" HEAD >"$diff_file"
    - >-
      eval "cargo pathcov ${PATHCOV_ARGS:---workspace} --in-diff $diff_file --diff-scope lines
      ${PATHCOV_FAIL_UNDER_MUTANTS:+--fail-under-mutants $PATHCOV_FAIL_UNDER_MUTANTS}
      --cobertura --markdown --output-dir coverage"
