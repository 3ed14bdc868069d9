package service

import (
	_ "embed"
	"os"
	"regexp"
	"strings"

	"github.com/rootward/rootward/internal/host/sysdns"
)

// The units are as the Debian package installs them.
var (
	//go:embed rootward.service
	serviceUnit string
	//go:embed rootward.socket
	socketUnit string
	//go:embed rootward-dns.service
	followerUnit string
)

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
	p.placeBinary("/usr/local/bin/rootward", "/usr/bin", "/usr/sbin", "/usr/local/sbin")
	p.placeUnits(p.placeConfig())
	system := p.installer.system()
	system.Prepare(p)
	p.run(systemctl("daemon-reload"), nil)
	p.startUnits("rootward.socket", "rootward.service")
	system.PointAtRootward(p)
	p.startUnits("rootward-dns.service")
}

// placeUnits leaves a package's units to the package, so that its upgrades take effect.
func (p *planner) placeUnits(config string) {
	if p.binary != packagedBinary || !p.exists(packagedUnits+"rootward-dns.service") {
		ownBinary := strings.NewReplacer(packagedBinary, unitWord(p.binary))
		p.Write(localUnits+"rootward.service", ownBinary.Replace(serviceUnit))
		p.Write(localUnits+"rootward.socket", socketUnit)
		p.Write(localUnits+"rootward-dns.service", ownBinary.Replace(followerUnit))
	}
	if config != usualConfig("linux") {
		command := unitWord(p.binary) + " serve --service --config " + unitWord(config)
		p.Write(configDropIn, sysdns.Notice+"[Service]\nExecStart=\nExecStart="+command+"\n")
	}
}

// startUnits stops them first, in case they were running with other settings.
func (p *planner) startUnits(units ...string) {
	p.Try(append(systemctl("stop"), units...)...)
	p.run(append(systemctl("enable", "--now"), units...), append(systemctl("disable", "--now"), units...))
}

func (in *Installer) restartSystemd() error {
	if err := in.command(systemctl("daemon-reload")); err != nil {
		return err
	}
	if err := in.command(systemctl("restart", "rootward.service", "rootward-dns.service")); err != nil {
		return err
	}
	return in.prove()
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
