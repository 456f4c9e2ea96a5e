window.results = fetch("settings.json").then((it) => it.json()).then(({ api }) => [api, "https://first.test"]);
