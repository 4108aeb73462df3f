// Package acl decides who may log in and what they may do.
//
// Callers hold the engine lock.
package acl

import (
	"crypto/sha256"
	"crypto/subtle"

	"redrock/conf"
	"redrock/server/engine"
)

// Install makes requirepass the password of the one user, default.
func Install(e *engine.Engine) { e.Accounts = password{e.Config} }

type password struct{ config *conf.Config }

func (password) Name() string { return "default" }

func (p password) Default() (engine.User, bool) { return p, p.config.RequirePass == "" }

func (p password) Exists(name string) bool { return name == p.Name() }

func (p password) Login(_ *engine.Call, name, given []byte) (engine.User, error) {
	open := p.config.RequirePass == ""
	if name == nil && open {
		return nil, engine.Error("ERR AUTH <password> called without any password configured for the default user. " +
			"Are you sure your configuration is correct?")
	}
	want, got := sha256.Sum256([]byte(p.config.RequirePass)), sha256.Sum256(given)
	if name != nil && string(name) != p.Name() || !open && subtle.ConstantTimeCompare(want[:], got[:]) == 0 {
		return nil, engine.Error("WRONGPASS invalid username-password pair or user is disabled.")
	}
	return p, nil
}
