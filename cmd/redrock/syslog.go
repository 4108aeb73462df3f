package main

import (
	"log/syslog"
	"slices"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"redrock/conf"
)

var facilities = map[string]syslog.Priority{
	"user":   syslog.LOG_USER,
	"local0": syslog.LOG_LOCAL0, "local1": syslog.LOG_LOCAL1, "local2": syslog.LOG_LOCAL2, "local3": syslog.LOG_LOCAL3,
	"local4": syslog.LOG_LOCAL4, "local5": syslog.LOG_LOCAL5, "local6": syslog.LOG_LOCAL6, "local7": syslog.LOG_LOCAL7,
}

// severityWriter is a method of syslog.Writer as an io.Writer.
type severityWriter func(string) error

func (w severityWriter) Write(line []byte) (int, error) { return len(line), w(string(line)) }

// syslogCore logs each level with its severity. Syslog adds the time itself.
func syslogCore(config *conf.Config, level zapcore.LevelEnabler) (zapcore.Core, error) {
	out, err := syslog.New(facilities[config.SyslogFacility], config.SyslogIdent)
	if err != nil {
		return nil, err
	}
	format := logFormat()
	format.TimeKey, format.LevelKey = zapcore.OmitKey, zapcore.OmitKey
	route := func(write severityWriter, levels ...zapcore.Level) zapcore.Core {
		enabled := func(l zapcore.Level) bool { return slices.Contains(levels, l) && level.Enabled(l) }
		return zapcore.NewCore(newEncoder(config, format), zapcore.AddSync(write), zap.LevelEnablerFunc(enabled))
	}
	return zapcore.NewTee(
		route(out.Debug, zap.DebugLevel), route(out.Notice, zap.InfoLevel),
		route(out.Warning, zap.WarnLevel), route(out.Err, zap.ErrorLevel, zap.FatalLevel),
	), nil
}
