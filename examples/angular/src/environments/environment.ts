// Each leaf but `production` is a variable at start, such as NG_APP_API_URL or NG_APP_ORDERS_PER_PAGE.
export const environment = {
  production: true,
  name: "production",
  apiUrl: "https://api.example",
  orders: { perPage: 20 },
};
