package server

import (
	"crypto/sha256"
	"crypto/subtle"
	"strings"

	"github.com/labstack/echo/v4"
)

// isAuthorized reports whether a request bears one of the tokens that are set. If not, it sets the challenge.
func isAuthorized(c echo.Context, tokens ...string) bool {
	// Comparing hashes keeps even a token's length from showing in the time taken.
	scheme, borne, _ := strings.Cut(c.Request().Header.Get("Authorization"), " ")
	given := sha256.Sum256([]byte(strings.TrimSpace(borne)))
	for _, token := range tokens {
		wanted := sha256.Sum256([]byte(token))
		if subtle.ConstantTimeCompare(given[:], wanted[:]) == 1 && token != "" && strings.EqualFold(scheme, "Bearer") {
			return true
		}
	}
	c.Response().Header().Set("WWW-Authenticate", "Bearer")
	return false
}
