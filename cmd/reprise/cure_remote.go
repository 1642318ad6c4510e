package main

var remoteCures = []cure{}
