void analysis() {
	TFile file("mass.root", "RECREATE");
	TTree events("events", "candidates");
	events.ReadFile("masses.txt", "mass/D");
	TH1F histogram("histogram", "Mass;GeV", 60, 80, 140);
	TCanvas canvas;
	events.Draw("mass >> histogram");
	canvas.SaveAs("mass.pdf");
	canvas.SaveAs("mass.png");
	canvas.Write();
	file.Write();
	printf("mean %g\n", histogram.GetMean());
}
