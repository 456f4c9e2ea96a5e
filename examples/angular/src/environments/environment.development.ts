export const environment = {
  production: false,
  name: "development",
  apiUrl: "http://localhost:3000",
  orders: { perPage: 5 },
};
