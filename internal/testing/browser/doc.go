// Package browser holds the tests that drive the dashboard in Chromium.
// It is a module of its own, so that programs which import the resolver do not depend on a browser driver.
package browser
