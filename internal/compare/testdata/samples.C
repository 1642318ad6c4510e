void samples(double x) {
	for (int compression : {101, 207, 404, 505}) {
		TFile f(Form("c%d.root", compression), "RECREATE", "", compression);
		TH1F h("h", "mass", 50, 0, 5);
		h.Fill(x);
		h.Write();
		if (compression != 101)
			continue;
		f.mkdir("events")->cd();
		TTree t("t", "events");
		double value;
		t.Branch("value", &value);
		for (int i = 0; i < 100; i++) {
			value = i * x;
			t.Fill();
		}
		t.Write();
		t.Write("", TObject::kOverwrite);
	}
}
