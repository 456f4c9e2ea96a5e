import { Component, provideZonelessChangeDetection } from "@angular/core";
import { bootstrapApplication } from "@angular/platform-browser";
import { environment } from "./environments/environment";

@Component({
  selector: "app-shop",
  template: `
    <h1>Shop ({{ environment.name }})</h1>
    <p>Orders come from {{ environment.apiUrl }}, {{ environment.orders.perPage }} at a time</p>
  `,
})
export class Shop {
  protected readonly environment = environment;
}

bootstrapApplication(Shop, { providers: [provideZonelessChangeDetection()] });
