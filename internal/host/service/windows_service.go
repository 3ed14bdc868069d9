package service

import (
	"cmp"
	"fmt"
	"os"
	"regexp"
)

// One rule in the name resolution policy table sends every name to Rootward. It holds for adapters that
// appear later, does not depend on their indexes, and leaves their own DNS settings, static or not, alone.
const (
	addPolicyRule = `Add-DnsClientNrptRule -Namespace '.' -NameServers '127.0.0.1' ` +
		`-Comment 'rootward' -ErrorAction Stop`
	removePolicyRule = `Get-DnsClientNrptRule | Where-Object Comment -eq 'rootward' | Remove-DnsClientNrptRule -Force`
	clearDNSCache    = `; Clear-DnsClientCache`
)

func powershell(script string) []string {
	return []string{"powershell.exe", "-NoProfile", "-Command", script}
}

func windowsHome() string { return cmp.Or(os.Getenv("ProgramFiles"), `C:\Program Files`) + `\Rootward` }
func windowsLog() string  { return stateDir("windows") + `\rootward.log` }

// planWindows runs the service under a virtual account of its own,
// which alone with the administrators can read its state.
func (p *planner) planWindows() {
	const (
		account        = `NT SERVICE\` + Name
		administrators = "*S-1-5-32-544"
		fullControl    = ":(OI)(CI)F" // inherited by files and folders
	)
	state := stateDir("windows")
	p.placeBinary(windowsHome() + `\rootward.exe`)
	config := p.placeConfig()
	p.Write(state+`\README.txt`, "Rootward keeps its cache, trust anchors, log and admin token here.\r\n")
	const format = `"%s" serve --service --config "%s" --state-dir "%s" --log-file "%s"`
	command := fmt.Sprintf(format, p.binary, config, state, windowsLog())
	p.run([]string{"sc.exe", "create", Name, "binPath=", command, "start=", "auto", "obj=", account},
		[]string{"sc.exe", "delete", Name})
	p.run([]string{"sc.exe", "failure", Name, "reset=", "60", "actions=", "restart/1000"}, nil)
	p.Try("sc.exe", "failureflag", Name, "1") // restart after an exit with an error too, not only after a crash
	grants := []string{account + fullControl, administrators + fullControl}
	p.run(append([]string{"icacls.exe", state, "/inheritance:r", "/grant:r"}, grants...), nil)
	p.run([]string{"net.exe", "start", Name}, []string{"net.exe", "stop", Name})
	p.run(powershell(addPolicyRule+clearDNSCache), powershell(removePolicyRule+clearDNSCache))
}

// windowsConfig reads back the path that an install has given the service, if it has.
func windowsConfig(root string) string {
	j, _ := (&Installer{OS: "windows", Root: root}).loadJournal()
	if j == nil {
		return ""
	}
	argument := regexp.MustCompile(` --config "([^"]*)"`)
	for _, s := range j.Steps {
		for _, word := range s.Do {
			if match := argument.FindStringSubmatch(word); match != nil {
				return match[1]
			}
		}
	}
	return ""
}
