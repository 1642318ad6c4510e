package main

var archiveCures = []cure{}
