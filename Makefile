PREFIX ?= /usr/local
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
FUZZTIME ?= 2m
MUTATE ?= dnssec resolver/internal/validate resolver/internal/reply internal/policy/transfer transport/internal/proxyheader
BENCH ?= waits fair walks peers transports memory doq small flood overload soak
LINT_VERSION := v2.15.0
LINT := bin/golangci-lint-$(LINT_VERSION)
GREMLINS_VERSION := v0.6.0
GREMLINS := bin/gremlins-$(GREMLINS_VERSION)
NFPM_VERSION := v2.48.0
NFPM := bin/nfpm-$(NFPM_VERSION)
PLATFORMS ?= $(foreach os,linux darwin windows freebsd,$(os)-amd64 $(os)-arm64)
DEB_ARCH ?= $(shell go env GOARCH)
GOBUILD := go build -trimpath -ldflags '-s -w -X github.com/rootward/rootward/internal/cli.version=$(VERSION)'

# "./..." stops at the edge of a module; "work" is every package of every module in go.work.
MODULES := . ./cmd/rootward-kube ./internal/testing/browser

# Property tests take the same paths on every run; set another seed to explore.
export RAPID_SEED ?= 1
export RAPID_NOFAILFILE := 1

.PHONY: build test interop system-test lint lint-js fuzz mutate bench demo dist deb install clean

build:
	CGO_ENABLED=0 $(GOBUILD) -o bin/rootward ./cmd/rootward

# The race detector needs a C compiler; without one the tests run without it.
test:
	go test $(if $(filter 1,$(shell go env CGO_ENABLED)),-race) work

# Needs the programs that .ci/run installs.
interop: build $(NFPM)
	go test -tags interop -count=1 -timeout 20m ./internal/testing/interop ./internal/testing/browser

# Boots Debian four times over. Needs root, and the programs that .ci/run installs.
system-test: build
	rm -f dist/*.deb
	$(MAKE) deb
	DEB=$$(ls $(CURDIR)/dist/*.deb) go test -tags system -count=1 -timeout 10m ./internal/testing/systemtest

# rootward-kube is for Linux, and client-go would take minutes to check for the others.
lint: lint-js $(LINT)
	$(LINT) run $(addsuffix /...,$(MODULES))
	go vet -tags interop,system work
	for os in darwin windows freebsd; do GOOS=$$os CGO_ENABLED=0 go vet ./... || exit 1; done

# The dashboard's JavaScript. The tools live under .ci, where Go's own do not look.
lint-js: .ci/js/node_modules
	.ci/js/node_modules/.bin/eslint --config .ci/js/eslint.config.js --max-warnings 0 internal/admin/dashboard
	.ci/js/node_modules/.bin/tsc --checkJs --project .ci/js

.ci/js/node_modules: .ci/js/package-lock.json
	cd .ci/js && npm ci
	touch $@

$(LINT):
	GOBIN=$(CURDIR)/bin go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)
	mv bin/golangci-lint $@

fuzz:
	@grep -r --include='*_test.go' -o '^func Fuzz[A-Za-z0-9]*' . | while IFS=': ' read -r file _ target; do \
		echo "$$file $$target"; \
		go test "$$(dirname "$$file")" -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 2s || exit 1; \
	done

# Gremlins changes a copy of the tree, so it needs -trimpath to use the build cache. It derives its time limit
# from a first run of the tests, which must not be a cached one. In a workspace it would add to go.work.sum.
mutate: $(GREMLINS)
	for package in $(MUTATE); do \
		echo "$$package"; \
		GOWORK=off GOFLAGS="$$(go env GOFLAGS) -trimpath -count=1" $(GREMLINS) unleash "./$$package" \
			--exclude-files / --invert-logical --timeout-coefficient 20 --output-statuses lct || exit 1; \
	done

$(GREMLINS):
	GOBIN=$(CURDIR)/bin go install github.com/go-gremlins/gremlins/cmd/gremlins@$(GREMLINS_VERSION)
	mv bin/gremlins $@

# Needs Linux, two cores and dnsperf. The namespace keeps every packet on this machine.
bench: build
	go build -o bin/bench ./internal/testing/bench
	unshare --map-root-user --net sh -c 'ip link set lo up && exec taskset -c 1 bin/bench $(BENCH)'

demo:
	go run ./internal/testing/demo

dist: $(addprefix dist/rootward-,$(PLATFORMS)) deb

dist/rootward-%: FORCE
	CGO_ENABLED=0 GOOS=$(word 1,$(subst -, ,$*)) GOARCH=$(word 2,$(subst -, ,$*)) \
		$(GOBUILD) -o $@$(if $(findstring windows,$*),.exe) ./cmd/rootward

# A Debian version must start with a digit.
deb: dist/rootward-linux-$(DEB_ARCH) $(NFPM)
	gzip -9nc deploy/rootward.1 >dist/rootward.1.gz
	ARCH=$(DEB_ARCH) VERSION=$(if $(filter v%,$(VERSION)),$(VERSION:v%=%),0.0.0+$(subst -,.,$(VERSION))) \
		$(NFPM) package --config deploy/nfpm.yaml --packager deb --target dist/

$(NFPM):
	GOBIN=$(CURDIR)/bin go install github.com/goreleaser/nfpm/v2/cmd/nfpm@$(NFPM_VERSION)
	mv bin/nfpm $@

FORCE:

install: build
	install -d "$(DESTDIR)$(PREFIX)/bin" "$(DESTDIR)$(PREFIX)/share/man/man1"
	install -m 644 deploy/rootward.1 "$(DESTDIR)$(PREFIX)/share/man/man1"
	install -m 755 bin/rootward "$(DESTDIR)$(PREFIX)/bin/rootward"

clean:
	rm -rf bin dist .ci/js/node_modules
