package main

var recordCures = []cure{}
