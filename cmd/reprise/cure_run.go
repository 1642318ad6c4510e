package main

var runCures = []cure{}
