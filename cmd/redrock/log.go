package main

import (
	"fmt"
	"os"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"redrock/conf"
)

var logLevels = map[conf.LogLevel]zapcore.Level{
	conf.LogDebug: zap.DebugLevel, conf.LogVerbose: zap.DebugLevel, conf.LogNotice: zap.InfoLevel, conf.LogWarning: zap.WarnLevel,
}

// newLogger logs one line for each event. Users' text belongs in fields, which
// are escaped, and never in the message.
func newLogger(config *conf.Config) (*zap.Logger, error) {
	out := os.Stdout
	if config.LogFile != "" {
		var err error
		if out, err = os.OpenFile(config.LogFile, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o644); err != nil {
			return nil, fmt.Errorf("cannot open logfile: %w", err)
		}
	}
	format := zap.NewProductionEncoderConfig()
	format.EncodeTime, format.EncodeDuration, format.ConsoleSeparator = zapcore.ISO8601TimeEncoder, zapcore.StringDurationEncoder, " "
	encoder := zapcore.NewConsoleEncoder(format)
	if config.LogFormat == conf.LogJSON {
		encoder = zapcore.NewJSONEncoder(format)
	}
	level := zap.NewAtomicLevelAt(logLevels[config.LogLevel])
	config.OnChange(func() error {
		level.SetLevel(logLevels[config.LogLevel])
		return nil
	}, "loglevel")
	return zap.New(zapcore.NewCore(encoder, zapcore.Lock(out), level)), nil
}
