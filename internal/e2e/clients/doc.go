// Package clients runs the recipes of docs/clients.md against the built program, with
// the libraries that they name. Its test has the integration tag, and needs Node.js and npm.
package clients
