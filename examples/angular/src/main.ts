import { Component, InjectionToken, inject, provideZonelessChangeDetection } from "@angular/core";
import { bootstrapApplication } from "@angular/platform-browser";

interface Settings {
  environment: string;
  apiUrl: string;
}

const SETTINGS = new InjectionToken<Settings>("settings");

@Component({
  selector: "app-shop",
  template: `
    <h1>Shop ({{ settings.environment }})</h1>
    <p>Orders come from {{ settings.apiUrl }}</p>
  `,
})
export class Shop {
  protected readonly settings = inject(SETTINGS);
}

// `ng serve` answers with public/settings.json; unbake answers from the template beside it.
// The URL is relative, so that it follows <base href>.
fetch("settings.json")
  .then((response): Promise<Settings> => response.json())
  .then((settings) =>
    bootstrapApplication(Shop, {
      providers: [provideZonelessChangeDetection(), { provide: SETTINGS, useValue: settings }],
    }),
  );
