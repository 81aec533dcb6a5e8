# The hooks run the tools of the active environment, so nothing is downloaded.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: lint
        entry: ruff check --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: format
        entry: ruff format --force-exclude
        language: system
        types: [python]
      - id: mypy
        name: types
        entry: mypy
        language: system
        files: ^(rrtable/.*\.py|pyproject\.toml)$
        pass_filenames: false
      - id: lint-imports
        name: layers
        entry: lint-imports
        language: system
        files: ^(rrtable/.*\.py|pyproject\.toml)$
        pass_filenames: false
