package main

var featureCures = []cure{}
