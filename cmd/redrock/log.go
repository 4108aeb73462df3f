package main

import (
	"fmt"
	"io"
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
func newLogger(config *conf.Config, daemon bool) (*zap.Logger, error) {
	var out io.Writer = os.Stdout
	if config.LogFile != "" {
		file := &logFile{path: inDir(config, config.LogFile), takeStderr: daemon}
		if err := file.open(); err != nil {
			return nil, fmt.Errorf("cannot open logfile: %w", err)
		}
		out = file
	}
	level := zap.NewAtomicLevelAt(logLevels[config.LogLevel])
	config.OnChange(func() error {
		level.SetLevel(logLevels[config.LogLevel])
		return nil
	}, "loglevel")
	core := zapcore.NewCore(newEncoder(config, logFormat()), zapcore.Lock(zapcore.AddSync(out)), level)
	if config.SyslogEnabled {
		if system, err := syslogCore(config, level); err == nil {
			core = zapcore.NewTee(core, system)
		} else {
			zap.New(core).Warn("Cannot reach syslog, and going on without it", zap.Error(err))
		}
	}
	return zap.New(core), nil
}

func logFormat() zapcore.EncoderConfig {
	format := zap.NewProductionEncoderConfig()
	format.EncodeTime, format.EncodeDuration, format.ConsoleSeparator = zapcore.ISO8601TimeEncoder, zapcore.StringDurationEncoder, " "
	return format
}

func newEncoder(config *conf.Config, format zapcore.EncoderConfig) zapcore.Encoder {
	if config.LogFormat == conf.LogJSON {
		return zapcore.NewJSONEncoder(format)
	}
	return zapcore.NewConsoleEncoder(format)
}
