# The hooks use the tools of the active environment: pip install -e ".[test,dev]"
default_install_hook_types: [pre-commit, pre-push]
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff and the layers of imports
        entry: bash .ci/run --here lint
        language: system
        pass_filenames: false
        stages: [pre-commit]
      - id: types
        name: mypy
        entry: bash .ci/run --here types
        language: system
        pass_filenames: false
        stages: [pre-push]
