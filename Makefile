# Every target installs what it lacks: system packages through scripts/install,
# and Go itself under .tools if the machine has none that is new enough.

export PATH := $(CURDIR)/.tools/go/bin:$(PATH):/usr/local/go/bin
export CGO_ENABLED := 1
SHELL := /bin/bash

VERSION := $(shell scripts/version)
PREFIX := /usr/local
DIST := dist
GOLANGCI_LINT := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
VERSITYGW := github.com/versity/versitygw/cmd/versitygw@v1.8.0
TAGS := netgo,osusergo
GO_BUILD := go build -trimpath -tags $(TAGS) -ldflags '-s -w -X main.version=$(VERSION) -linkmode external -extldflags -static'
HOST_ARCH := $(patsubst x86_64,amd64,$(patsubst aarch64,arm64,$(shell uname -m)))
# What dist builds. Cross-building takes packages of the other architecture, which Debian's mirrors have.
ARCHS := $(sort $(HOST_ARCH) $(if $(shell grep -sx ID=debian /etc/os-release),amd64 arm64))

.PHONY: build install dist demo demo-migrate test test-short test-race lint vet bench test-vm test-slurm test-stacks test-apptainer test-cpython test-hardware clean

build:
	@scripts/install build
	$(GO_BUILD) -o bin/reprise ./cmd/reprise

build-$(HOST_ARCH): build
	@install -D bin/reprise bin/$(HOST_ARCH)/reprise

build-%: .tools/cross-%/cc
	@scripts/install build
	GOARCH=$* CC=$(CURDIR)/$< $(GO_BUILD) -o bin/$*/reprise ./cmd/reprise

.PRECIOUS: .tools/cross-%/cc
.tools/cross-%/cc:
	@scripts/install build
	@scripts/cross-compiler $* $(@D)

# The shell leaves the ~ of PREFIX=~/.local alone, unless it is bash.
install: build
	scripts/stage "$(DESTDIR)" "$$(realpath -ms -- "$(patsubst ~/%,$(HOME)/%,$(PREFIX))")"

dist: build $(addprefix build-,$(ARCHS))
	@for arch in $(ARCHS); do scripts/dist $(VERSION) "$(DIST)" $$arch || exit; done

demo: build
	@scripts/install demo
	@examples/demo.sh

demo-migrate: build
	@scripts/install guests
	@examples/migrate/demo.sh

test: build .tools/versitygw
	@scripts/install test
	go test -tags $(TAGS) -count=1 -timeout 30m ./...

# Needs no root, FUSE or servers: with -short, testenv skips the tests that do.
test-short:
	@scripts/install build
	go test -tags $(TAGS) -short ./...

test-race: build .tools/versitygw
	@scripts/install test
	go test -tags $(TAGS) -race -count=1 -timeout 60m -run '$(RUN)' ./...

lint: .tools/golangci-lint
	@scripts/install build
	.tools/golangci-lint run

vet:
	@scripts/install build
	go build ./...
	go vet -tags bench,vm,slurm,stacks,apptainer,cpython,hardware ./...

bench: build .tools/apptainer
	@scripts/install bench
	go test -tags bench -count=1 -timeout 4h -v -run 'TestBench$(BENCH)' ./integration/bench

test-vm: build build-arm64 .tools/guest-arm64
	@scripts/install vm
	go test -tags $(TAGS),vm -count=1 -timeout 60m -v -run '$(RUN)' ./integration/vm

.tools/guest-arm64:
	@scripts/install vm
	@scripts/arm64-guest $@

test-slurm: build
	@scripts/install slurm
	go test -tags slurm -count=1 -timeout 30m -v -exec 'unshare --net' ./integration/slurm

test-stacks: build .tools/root .tools/mkl .tools/julia
	@scripts/install stacks
	go test -tags $(TAGS),stacks -count=1 -timeout 30m -v ./integration/stacks

test-apptainer: build .tools/apptainer
	@scripts/install test
	go test -tags $(TAGS),apptainer -count=1 -v ./integration/apptainer

.tools/apptainer:
	micromamba create -y -q -p $(CURDIR)/$@ -c conda-forge apptainer

# Debian has no ROOT. Without micromamba, that one analysis is skipped.
.tools/root:
	if command -v micromamba >/dev/null; then micromamba create -y -q -p $(CURDIR)/$@ -c conda-forge root_base; fi

test-cpython: build
	@scripts/install cpython
	go test -tags $(TAGS),cpython -count=1 -timeout 40m -v ./integration/cpython

test-hardware: build .tools/arm64-root
	@scripts/install hardware
	go test -tags $(TAGS),hardware -count=1 -timeout 30m -v ./integration/hardware

.tools/arm64-root:
	rm -rf $@.new
	scripts/unpack-debs --with-depends arm64 $@.new python3 coreutils dash
	mv $@.new $@

.tools/mkl:
	if command -v micromamba >/dev/null; then micromamba create -y -q -p $(CURDIR)/$@ -c conda-forge python=3.12 pip numpy 'libblas=*=*mkl' numba joblib; fi

.tools/julia:
	if command -v micromamba >/dev/null; then micromamba create -y -q -p $(CURDIR)/$@ -c conda-forge julia; fi

.tools/golangci-lint:
	@scripts/install build
	GOBIN=$(CURDIR)/.tools go install $(GOLANGCI_LINT)

.tools/versitygw:
	@scripts/install build
	GOBIN=$(CURDIR)/.tools go install $(VERSITYGW)

clean:
	rm -rf bin dist .tools
