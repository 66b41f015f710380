BIN := .venv/bin
# Further workloads of the benchmark, where they lie beside the project.
ALSO ?= $(wildcard ../shared/corpus ../shared/heavy)

.PHONY: help run test bench lint format wheel setup-run setup-test

help:
	@echo "make run     set up, then start the daemon with its folders in ./var"
	@echo "make test    set up, then run ruff, mypy, import-linter and pytest"
	@echo "make bench   compare speed and size with other converters; ARGS=--help lists the options"
	@echo "make format  format the code and mend what ruff can"
	@echo "make wheel   build a wheel into ./dist"

setup-run setup-test:
	@scripts/setup $(@:setup-%=%)

run: setup-run
	@exec $(BIN)/spooler serve

test: lint
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

bench: setup-test
	$(BIN)/python -m tests.bench $(ALSO:%=--also %) $(ARGS)

lint: setup-test
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: setup-test
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

wheel: setup-run
	$(BIN)/pip wheel --no-deps --wheel-dir dist .
