package service

import (
	"errors"
	"fmt"
	"html"
	"net/netip"
	"os"
	"regexp"
	"slices"
	"strings"
)

const (
	launchdLabel = "com.github.rootward"
	launchdLog   = "/var/log/rootward.log"
	launchdJob   = `<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE plist PUBLIC "-//Apple//DTD PLIST 1.0//EN" "http://www.apple.com/DTDs/PropertyList-1.0.dtd">
<plist version="1.0">
<dict>
	<key>Label</key><string>%s</string>
	<key>ProgramArguments</key>
	<array>%s</array>
	<key>RunAtLoad</key><true/>
	%s
	<key>StandardErrorPath</key><string>/var/log/rootward.stderr.log</string>
</dict>
</plist>
`
	keepAlive = "<key>KeepAlive</key><true/>"
	// onNewServices runs a job whenever the list of network services is saved.
	onNewServices = "<key>WatchPaths</key>" +
		"<array><string>/Library/Preferences/SystemConfiguration/preferences.plist</string></array>"

	ownServer = "127.0.0.1"
	// fromDHCP is networksetup's word for no servers set by hand.
	fromDHCP = "Empty"
)

func launchdPath(label string) string { return "/Library/LaunchDaemons/" + label + ".plist" }

func (p *planner) planLaunchd() {
	// Not /usr/local/bin, which ordinary users can often write to, since this job runs as root.
	p.placeBinary("/Library/PrivilegedHelperTools/" + launchdLabel)
	config := p.placeConfig()
	p.loadJob(launchdLabel, keepAlive, "serve", "--service", "--log-file", launchdLog, "--config", config)
	p.pointNetworkServices(nil)
	p.loadJob(launchdLabel+".dns", onNewServices, "service", "follow")
}

// stepsPerJob is how many steps loadJob adds.
const stepsPerJob = 2

func (p *planner) loadJob(label, trigger string, args ...string) {
	var command strings.Builder
	for _, word := range append([]string{p.binary}, args...) {
		command.WriteString("<string>" + html.EscapeString(word) + "</string>")
	}
	path := launchdPath(label)
	p.Write(path, fmt.Sprintf(launchdJob, label, command.String(), trigger))
	p.run([]string{"launchctl", "bootstrap", "system", path}, []string{"launchctl", "bootout", "system", path})
}

func setServers(service string, servers ...string) []string {
	return append([]string{"networksetup", "-setdnsservers", service}, servers...)
}

// vpnServices returns the network services that have no device. Servers set by hand would replace those of the VPN.
func (p *planner) vpnServices() (names []string) {
	order, err := p.installer.Run([]string{"networksetup", "-listnetworkserviceorder"})
	p.err = errors.Join(p.err, err)
	withoutDevice := regexp.MustCompile(`(?m)^\(\d+\) (.*)\n\(Hardware Port: .*, Device: \)`)
	for _, match := range withoutDevice.FindAllStringSubmatch(order, -1) {
		names = append(names, match[1])
	}
	return names
}

// pointNetworkServices takes over each one that is enabled, is no VPN, and that no step of done has taken over.
func (p *planner) pointNetworkServices(done []step) {
	list, err := p.installer.Run([]string{"networksetup", "-listallnetworkservices"})
	p.err = errors.Join(p.err, err)
	vpns := p.vpnServices()
	_, list, _ = strings.Cut(list, "\n") // a line that explains the asterisk
	for line := range strings.Lines(list) {
		name := strings.TrimSpace(line)
		point := setServers(name, ownServer)
		disabled := strings.HasPrefix(name, "*")
		takenOver := slices.ContainsFunc(done, func(s step) bool { return slices.Equal(s.Do, point) })
		if name == "" || disabled || takenOver || slices.Contains(vpns, name) {
			continue
		}
		current, err := p.installer.Run([]string{"networksetup", "-getdnsservers", name})
		p.err = errors.Join(p.err, err)
		before := addressesIn(current)
		// A service that has been renamed or copied has our address, which must not outlast us.
		inheritedOurs := done != nil && slices.Equal(before, []string{ownServer})
		if before == nil || inheritedOurs {
			before = []string{fromDHCP}
		}
		p.run(point, setServers(name, before...))
	}
}

// AdoptNewServices points at Rootward the network services that a Mac has gained since the install.
func (in *Installer) AdoptNewServices() error {
	j, err := in.installed()
	if err != nil {
		return err
	}
	p := &planner{installer: in}
	p.pointNetworkServices(j.Steps)
	if p.err != nil || p.steps == nil {
		return p.err
	}
	// They go before the steps of the job that adds them, which is then the first to be undone.
	j.Steps = slices.Insert(j.Steps, max(len(j.Steps)-stepsPerJob, 0), p.steps...)
	if err := in.saveJournal(j); err != nil {
		return err
	}
	for _, s := range p.steps {
		if err := in.apply(s); err != nil {
			return err
		}
	}
	return nil
}

func addressesIn(text string) (addrs []string) {
	for word := range strings.FieldsSeq(text) {
		if _, err := netip.ParseAddr(word); err == nil {
			addrs = append(addrs, word)
		}
	}
	return addrs
}

// launchdConfig reads back the path that an install has put in the job, if it has.
func launchdConfig(root string) string {
	text, _ := os.ReadFile(root + launchdPath(launchdLabel))
	if match := regexp.MustCompile(`--config</string><string>([^<]*)<`).FindSubmatch(text); match != nil {
		return html.UnescapeString(string(match[1]))
	}
	return ""
}
