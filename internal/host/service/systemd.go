package service

import (
	"embed"
	"os"
	"regexp"
	"strings"

	"github.com/rootward/rootward/internal/host/sysdns"
)

// units are as the Debian package installs them.
//
//go:embed *.service *.socket
var units embed.FS

func unitNames() (names []string) {
	entries, _ := units.ReadDir(".") // it is compiled in
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

const (
	packagedBinary = "/usr/bin/rootward"
	packagedUnits  = "/lib/systemd/system/"
	localUnits     = "/etc/systemd/system/"
	configDropIn   = localUnits + "rootward.service.d/config.conf"
)

func systemctl(args ...string) []string { return append([]string{"systemctl"}, args...) }

// planSystemd starts the service before it points anything at it.
func (p *planner) planSystemd() {
	p.run(nil, systemctl("daemon-reload"))
	p.placeSystemdFiles()
	p.run(systemctl("daemon-reload"), nil)
	p.run(nil, stopKeyLender())
	p.startUnits("rootward.socket", "rootward.service")
	p.installer.system().PointAtRootward(p)
	p.startUnits("rootward-dns.service")
}

// stopKeyLender has no opposite: rootward.service starts that.
func stopKeyLender() []string { return systemctl("stop", "rootward-key.socket") }

func (p *planner) placeSystemdFiles() {
	p.placeBinary("/usr/local/bin/rootward", "/usr/bin", "/usr/sbin", "/usr/local/sbin")
	p.placeUnits(p.placeConfig())
	p.installer.system().Prepare(p)
}

// placeUnits leaves a package's units to the package, so that its upgrades take effect.
func (p *planner) placeUnits(config string) {
	if p.binary != packagedBinary || !p.exists(packagedUnits+"rootward-dns.service") {
		ownBinary := strings.NewReplacer(packagedBinary, unitWord(p.binary))
		for _, name := range unitNames() {
			text, _ := units.ReadFile(name)
			p.Write(localUnits+name, ownBinary.Replace(string(text)))
		}
	}
	if config != usualConfig("linux") {
		command := unitWord(p.binary) + " serve --service --config " + unitWord(config)
		p.Write(configDropIn, sysdns.Notice+"[Service]\nExecStart=\nExecStart="+command+"\n")
	}
}

// startUnits stops them first, in case they were running with other settings.
func (p *planner) startUnits(names ...string) {
	p.Try(append(systemctl("stop"), names...)...)
	p.run(append(systemctl("enable", "--now"), names...), append(systemctl("disable", "--now"), names...))
}

// unitWord quotes a path for ExecStart, where % and $ would be expanded.
func unitWord(path string) string {
	word := strings.NewReplacer(`\`, `\\`, "%", "%%", "$", "$$").Replace(path)
	if strings.ContainsAny(path, " \t';") {
		return `"` + word + `"`
	}
	return word
}

// systemdConfig reads back the path that an install has put in a unit, if it has.
func systemdConfig(root string) string {
	argument := regexp.MustCompile(`(?m)^ExecStart=.* --config ("[^"]*"|\S+)`)
	for _, unit := range []string{configDropIn, localUnits + "rootward.service"} {
		text, _ := os.ReadFile(root + unit)
		if match := argument.FindSubmatch(text); match != nil {
			return strings.NewReplacer(`\\`, `\`, "%%", "%", "$$", "$").Replace(strings.Trim(string(match[1]), `"`))
		}
	}
	return ""
}
