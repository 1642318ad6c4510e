// Package web groups what captures a run's downloads and answers them again.
package web
